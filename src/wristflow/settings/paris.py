"""Options of the `paris` and `base` methods. A model's card keeps the ones it was trained with."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from wristflow.settings.base import Section
from wristflow.settings.training import Credits

Recipe = Literal["tuned", "thesis", "base"]
FeatureSet = Literal["base", "rqa", "sparse", "motion", "posture"]
Axes = Literal["x", "y", "z", "xy", "xz", "yz", "xyz"]

#: What each recipe changes. The fields' defaults are those of `tuned`.
RECIPES: dict[str, dict[str, Any]] = {
    "tuned": {},
    "thesis": {  # Twaites 2020, section 10.2
        "enmo": True,
        "oversampling": True,
        "segmentation": True,
        "segment_axes": "y",
        "window_s": 25.6,
        "features": ("rqa",),
        "normalise": True,
        "components": 12,
        "alignment": "subspace",
        "classifier": "gan",
        "gan_rivals": False,
        "adaptation": "retrain",
        "hmm": True,
        "mode_windows": 29,  # 145 s, the odd number of steps nearest to his 11 windows of 12.8 s
    },
    "base": {  # section 3.5
        "enmo": False,
        "oversampling": False,
        "segmentation": False,
        "window_s": 12.8,
        "features": ("base",),
        "normalise": False,
        "components": 0,
        "alignment": "none",
        "classifier": "forest",
        "adaptation": "none",
        "hmm": False,
        "mode_windows": 1,
    },
}


class ParisOptions(Section):
    """The steps of an activity-type classifier, in the order that they run."""

    recipe: Recipe = Field(
        "tuned",
        description="The defaults of all other options: `tuned` generalises best to other data sets, "
        "`thesis` is our reimplementation of the final pipeline of Twaites 2020, and `base` of the "
        "classifier he compared it with.",
    )
    rate_hz: int = Field(20, ge=10, le=100, multiple_of=10, description="The rate that all steps work at.")
    filter: Literal["none", "mean", "median", "butterworth"] = Field(
        "none", description="A moving mean, a moving median or a second-order Butterworth low-pass filter."
    )
    filter_s: float = Field(0.11, gt=0, le=2, description="Width of a moving filter; at least 3 samples.")
    cutoff_hz: float = Field(
        20, ge=0.5, description="Cut-off of the Butterworth filter; at most 0.4 of `rate_hz` is used."
    )
    inclination: bool = Field(
        False, description="Subtract from the axes their mean over the recording's first still 5 s."
    )
    streams: Literal["axes", "invariant", "none"] = Field(
        "axes",
        description="What the `base`, `rqa` and `sparse` features describe: the three axes, the nine "
        "streams of the orientation-invariant transform, or ENMO alone.",
    )
    enmo: bool = Field(True, description="Add ENMO to those streams.")
    oversampling: bool = Field(
        False, description="Even out the classes with synthetic windows of the same covariance."
    )
    segmentation: bool = Field(True, description="Cut at change points, instead of every `window_s`.")
    segment_axes: Axes = Field("xyz", description="The axes that change points are sought in.")
    change_probability: float = Field(
        0.128, gt=0, le=1, description="The probability from which a sample counts as a change point."
    )
    refractory_s: float = Field(
        2.95, ge=0, le=60, description="Change points this soon after another are merged with it."
    )
    window_s: float = Field(
        12.8, ge=2, le=60, description="The length of a window. A longer segment is cut into equal parts."
    )
    features: tuple[FeatureSet, ...] = Field(
        ("motion", "posture"),
        min_length=1,
        description="Any of `base` (statistics), `rqa` (recurrence), `sparse` (learnt filters), `motion` "
        "(the same however the device is worn) and `posture` (the arm's angle to how it hangs in walking).",
    )
    rqa_axes: Axes = Field("xy", description="The axes whose mean the recurrence features describe.")
    rqa_radius: float = Field(
        0.4, gt=0, le=4, description="Samples recur within this many standard deviations of their segment."
    )
    sparse_atoms: int = Field(128, ge=2, le=2048, description="The number of filters in sparse encoding.")
    sparse_penalty: float = Field(0.001, gt=0, description="The weight of sparsity in sparse encoding.")
    normalise: bool = Field(True, description="Scale each feature to zero mean and unit variance.")
    components: int = Field(0, ge=0, description="Principal components to keep; 0 skips the reduction.")
    alignment: Literal["none", "subspace", "balanced"] = Field(
        "none",
        description="Align each recording's features with the training data's. `subspace` assumes the "
        "same mix of activities in both; `balanced` first gives the training data the recording's mix.",
    )
    classifier: Literal["forest", "gan", "naive-bayes", "logistic", "qda", "neural"] = Field(
        "logistic", description="`gan` is one generative adversarial network per class."
    )
    balance: bool = Field(False, description="Give every class the same weight in fitting the classifier.")
    trees: int = Field(50, ge=1, le=2000, description="Trees in a forest.")
    min_leaf: int = Field(1, ge=1, description="The fewest segments in a leaf of a forest.")
    iterations: int = Field(300, ge=1, description="Passes over the data for `neural` and `gan`.")
    gan_rivals: bool = Field(
        True, description="Show each class's discriminator the other classes too, as fake examples."
    )
    adaptation: Literal["none", "retrain", "replace", "blend"] = Field(
        "none",
        description="Relearn from each recording's most confident segments. `retrain` fits the model's own "
        "type of classifier again, as the thesis does. `replace` fits a small forest instead, and `blend` "
        "averages that forest with the original classifier.",
    )
    adaptation_share: float = Field(
        0.05,
        gt=0,
        le=1,
        description="The share of each class that a round of relearning uses. With `replace` and `blend`, "
        "each round adds this share to the last round's.",
    )
    adaptation_rounds: int = Field(5, ge=1, le=20, description="Rounds of relearning.")
    hmm: bool = Field(True, description="Fit a hidden Markov model to smooth the labels.")
    mode_windows: int = Field(
        1, ge=1, le=121, description="Width in 5 s steps of the modal filter that follows; 1 is none."
    )
    card: Credits = Field(Credits(), description="Text for the model's card.")

    @model_validator(mode="before")
    @classmethod
    def _follow_recipe(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        options = RECIPES.get(str(given.get("recipe", cls.model_fields["recipe"].default)), {}) | given
        if isinstance(options.get("features"), str):
            options["features"] = [name.strip() for name in options["features"].replace("+", ",").split(",")]
        return options

    @model_validator(mode="after")
    def _check(self) -> Self:
        if set(self.features) == {"posture"}:
            raise ValueError("`posture` needs other features beside it, for recordings without walking")
        if self.streams == "none" and not self.enmo:
            raise ValueError("`streams: none` needs `enmo: true`")
        return self

    @property
    def window_samples(self) -> int:
        return round(self.window_s * self.rate_hz)


class BaseOptions(ParisOptions):
    """The same steps, starting from fixed windows, 39 features and a forest."""

    recipe: Recipe = Field("base", description=ParisOptions.model_fields["recipe"].description)
