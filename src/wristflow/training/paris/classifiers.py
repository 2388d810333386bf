"""Re-exports `models.paris.fitting`, which is there because relearning fits classifiers during prediction."""

from wristflow.models.paris.fitting import BATCH, HIDDEN, LEARNING_RATE, QDA_SHRINKAGE, Labels, fit_classifier

__all__ = ["BATCH", "HIDDEN", "LEARNING_RATE", "QDA_SHRINKAGE", "Labels", "fit_classifier"]
