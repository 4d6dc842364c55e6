# For `promtool test rules`: each alert is quiet at one moment, and fires at a later one.
rule_files:
  - ../../../infra/deploy/prometheus/alerts.yml

tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="flexcast",instance="a"}', values: 1x10 0x30}
      - {series: 'up{job="flexcast",instance="b"}', values: 1x20 0x20}
    alert_rule_test:
      - {alertname: FlexcastDown, eval_time: 24m}
      - alertname: FlexcastDown
        eval_time: 27m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: No flexcast process answers, so nothing is bid or signalled.

  - interval: 1m
    input_series:
      - {series: 'flexcast_up{component="store"}', values: 1 0 0 1x6 0x10}
      - {series: 'flexcast_up{component="topics"}', values: 1x20}
    alert_rule_test:
      - {alertname: FlexcastDependencyDown, eval_time: 8m}
      - alertname: FlexcastDependencyDown
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: page, component: store}
            exp_annotations:
              summary: flexcast cannot read its store.

  - interval: 1m
    input_series:
      - {series: 'flexcast_problems{check="lag"}', values: 0x4 1x10}
      - {series: 'flexcast_problems{check="pause"}', values: 1x15}
    alert_rule_test:
      - {alertname: FlexcastStreamStalled, eval_time: 6m}
      - alertname: FlexcastStreamStalled
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: Messages have waited too long for the stream.

  - interval: 1m
    input_series:
      - {series: 'flexcast_outbox_waiting', values: 9x12 0 9x60}
    alert_rule_test:
      - {alertname: FlexcastOutboxStuck, eval_time: 30m}
      - alertname: FlexcastOutboxStuck
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: Results are stored, but have not reached the topics.

  - interval: 1m
    input_series:
      - {series: 'flexcast_problems{check="bid"}', values: 0 0 1}
    alert_rule_test:
      - {alertname: FlexcastBidMissing, eval_time: 1m}
      - alertname: FlexcastBidMissing
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: Tomorrow's bid is missing or was not submitted.

  - interval: 1m
    input_series:
      - {series: 'flexcast_problems{check="schedule"}', values: 0 0 1}
    alert_rule_test:
      - {alertname: FlexcastScheduleStopped, eval_time: 1m}
      - alertname: FlexcastScheduleStopped
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: A duty is overdue, or nothing keeps the schedule.

  - interval: 1m
    input_series:
      - {series: 'flexcast_problems{check="signals"}', values: 0 0 1}
    alert_rule_test:
      - {alertname: FlexcastSignalsEnding, eval_time: 1m}
      - alertname: FlexcastSignalsEnding
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: The assets' prices run out within 6 hours.

  - interval: 1m
    input_series:
      - {series: 'flexcast_alerts', values: 0 0 2}
    alert_rule_test:
      - {alertname: FlexcastFlowAlert, eval_time: 1m}
      - alertname: FlexcastFlowAlert
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: A flow has failed, a bid was refused, or assets are on the fallback price.

  - interval: 1m
    input_series:
      - {series: 'flexcast_imbalance_ratio', values: NaN 0.19 0.25}
    alert_rule_test:
      - {alertname: FlexcastImbalanceHigh, eval_time: 1m}
      - alertname: FlexcastImbalanceHigh
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: The last settled day's imbalance was 25%.

  - interval: 1m
    input_series:
      - {series: 'flexcast_fleet_paused', values: 1x1500}
    alert_rule_test:
      - {alertname: FlexcastPausedLong, eval_time: 23h}
      - alertname: FlexcastPausedLong
        eval_time: 24h
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: The fleet has been paused for a day.

  - interval: 1m
    input_series:
      - {series: 'flexcast_dead_letters_unresolved{instance="a"}', values: 3x20}
      - {series: 'flexcast_dead_letters_unresolved{instance="b"}', values: 3x20}
    alert_rule_test:
      - {alertname: FlexcastDeadLetters, eval_time: 14m}
      - alertname: FlexcastDeadLetters
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: 3 messages could not be used.

  - interval: 1m
    input_series:
      - {series: 'flexcast_meters{state="silent"}', values: 2x70}
      - {series: 'flexcast_meters{state="stuck"}', values: 0x70}
      - {series: 'flexcast_meters{state="reporting"}', values: 90x70}
    alert_rule_test:
      - {alertname: FlexcastMetersFaulty, eval_time: 59m}
      - alertname: FlexcastMetersFaulty
        eval_time: 1h
        exp_alerts:
          - exp_labels: {severity: ticket, state: silent}
            exp_annotations:
              summary: 2 meters are silent.

  - interval: 1m
    input_series:
      - {series: 'flexcast_problems{check="weather"}', values: 1x70}
    alert_rule_test:
      - {alertname: FlexcastWeatherStale, eval_time: 59m}
      - alertname: FlexcastWeatherStale
        eval_time: 1h
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: Forecasts are being made without the weather.

  - interval: 1m
    input_series:
      - {series: 'flexcast_forecast_error_ratio', values: 0.1x60 0.4x3000}
    alert_rule_test:
      - {alertname: FlexcastForecastErrorHigh, eval_time: 48h}
      - alertname: FlexcastForecastErrorHigh
        eval_time: 50h
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: The baseline has been off by over 35% for two days.

  - interval: 1m
    input_series:
      - {series: 'flexcast_problems{check="position"}', values: 0 1x7}
    alert_rule_test:
      - {alertname: FlexcastPositionOpen, eval_time: 5m}
      - alertname: FlexcastPositionOpen
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: Much of a day's expected use is not bought, or too much is.

  - interval: 1m
    input_series:
      - {series: 'flexcast_problems{check="prices"}', values: 0 1x4}
    alert_rule_test:
      - {alertname: FlexcastInputInDoubt, eval_time: 2m}
      - alertname: FlexcastInputInDoubt
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: page, check: prices}
            exp_annotations:
              summary: A day's prices must be corrected or confirmed.
