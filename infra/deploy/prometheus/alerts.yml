# docs/runbook.md has a section for each alert.
# Every `serve` reports the whole project, so series are joined with max or min, never with sum.
# flexcast_problems holds the checks of `flexcast status`, whose limits are the [monitoring] settings.
groups:
  - name: flexcast-service
    rules:
      - alert: FlexcastDown
        expr: absent(up{job="flexcast"} == 1)
        for: 5m
        labels: {severity: page}
        annotations:
          summary: No flexcast process answers, so nothing is bid or signalled.

      - alert: FlexcastDependencyDown
        expr: min by (component) (flexcast_up) == 0
        for: 5m
        labels: {severity: page}
        annotations:
          summary: flexcast cannot read its {{ $labels.component }}.

      - alert: FlexcastStreamStalled
        expr: max(flexcast_problems{check="lag"}) == 1
        for: 2m
        labels: {severity: page}
        annotations:
          summary: Messages have waited too long for the stream.

      - alert: FlexcastOutboxStuck
        expr: max(min_over_time(flexcast_outbox_waiting[15m])) > 0
        for: 15m
        labels: {severity: page}
        annotations:
          summary: Results are stored, but have not reached the topics.

  - name: flexcast-trading
    rules:
      - alert: FlexcastBidMissing
        expr: max(flexcast_problems{check="bid"}) == 1
        labels: {severity: page}
        annotations:
          summary: Tomorrow's bid is missing or was not submitted.

      - alert: FlexcastPositionOpen
        expr: max(flexcast_problems{check="position"}) == 1
        for: 5m
        labels: {severity: page}
        annotations:
          summary: Much of a day's expected use is not bought, or too much is.

      - alert: FlexcastInputInDoubt
        expr: max by (check) (flexcast_problems{check=~"trades|prices|plan"}) == 1
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "A day's {{ $labels.check }} must be corrected or confirmed."

      - alert: FlexcastScheduleStopped
        expr: max(flexcast_problems{check="schedule"}) == 1
        labels: {severity: page}
        annotations:
          summary: A duty is overdue, or nothing keeps the schedule.

      - alert: FlexcastSignalsEnding
        expr: max(flexcast_problems{check="signals"}) == 1
        labels: {severity: page}
        annotations:
          summary: The assets' prices run out within 6 hours.

      - alert: FlexcastFlowAlert
        expr: max(flexcast_alerts) > 0
        labels: {severity: page}
        annotations:
          summary: A flow has failed, a bid was refused, or assets are on the fallback price.

      - alert: FlexcastImbalanceHigh
        expr: max(flexcast_imbalance_ratio) > 0.2
        labels: {severity: ticket}
        annotations:
          summary: The last settled day's imbalance was {{ $value | humanizePercentage }}.

      - alert: FlexcastPausedLong
        expr: max(flexcast_fleet_paused) == 1
        for: 24h
        labels: {severity: ticket}
        annotations:
          summary: The fleet has been paused for a day.

  - name: flexcast-data
    rules:
      - alert: FlexcastDeadLetters
        expr: max(flexcast_dead_letters_unresolved) > 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $value }} messages could not be used."

      - alert: FlexcastMetersFaulty
        expr: max by (state) (flexcast_meters{state=~"silent|stuck|over_max_kw|held|unregistered"}) > 0
        for: 1h
        labels: {severity: ticket}
        annotations:
          summary: "{{ $value }} meters are {{ $labels.state }}."

      - alert: FlexcastWeatherStale
        expr: max(flexcast_problems{check="weather"}) == 1
        for: 1h
        labels: {severity: ticket}
        annotations:
          summary: Forecasts are being made without the weather.

      - alert: FlexcastForecastErrorHigh
        expr: max(flexcast_forecast_error_ratio) > 0.35
        for: 48h
        labels: {severity: ticket}
        annotations:
          summary: The baseline has been off by over 35% for two days.
