"""Every response model. A new one is a file in `twin/` and a line in `TWINS`."""

from flexcast.models.errors import InvalidInputError
from flexcast.models.response.comparison import ComparisonModel
from flexcast.models.response.flexibility.response_model import FlexibilityModel
from flexcast.models.response.protocol import ResponseModel
from flexcast.models.response.twin.cheapest_periods import CheapestPeriodsTwin
from flexcast.models.response.twin.design import Twin
from flexcast.models.response.twin.optimiser import OptimiserTwin
from flexcast.models.response.twin.price_limit import PriceLimitTwin
from flexcast.models.response.twin.shedding import SheddingTwin
from flexcast.models.response.twin.storage import StorageTwin
from flexcast.models.response.twin.thermostat import ThermostatTwin

COMPARISON_MODEL, FLEXIBILITY_MODEL = ComparisonModel(), FlexibilityModel()
"""Every asset has these two, and the stream learns them."""
TWINS: tuple[Twin, ...] = (
    StorageTwin(),
    OptimiserTwin(),
    ThermostatTwin(),
    SheddingTwin(),
    PriceLimitTwin(),
    CheapestPeriodsTwin(),
)
"""The nightly refit tries them all, and an asset keeps those that fit it best."""


def label_of(model: ResponseModel) -> str:
    return f"{model.name}.v{model.version}"


_MODELS: tuple[ResponseModel, ...] = (COMPARISON_MODEL, FLEXIBILITY_MODEL, *TWINS)
_BY_LABEL = {label_of(model): model for model in _MODELS}


def model_labelled(label: str) -> ResponseModel:
    if label not in _BY_LABEL:
        raise InvalidInputError(
            f"a stored response has the model {label}, but this version of flexcast reads"
            f" {', '.join(_BY_LABEL)}"
        )
    return _BY_LABEL[label]
