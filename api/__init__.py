"""The Python API for notebooks. Everything that is not named here is internal."""

from flexcast.api.assets import FittedAsset, fit_asset
from flexcast.api.backtests import BacktestScores, backtest
from flexcast.models.errors import FlexcastError

__all__ = ["BacktestScores", "FittedAsset", "FlexcastError", "backtest", "fit_asset"]
