"""The list of the kinds of model, by the names that users give and saved runs hold."""

from paralleldg.models import categorical, continuous

MODELS = {
    kind.name: kind
    for kind in (
        continuous.GAUSSIAN,
        continuous.COPULA,
        categorical.DISCRETE,
    )
}
