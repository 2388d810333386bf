"""Re-exports `models.paris.gan`, which is there because relearning fits networks during prediction."""

from wristflow.models.paris.gan import DECAY, LEARNING_RATE, fit_discriminators

__all__ = ["DECAY", "LEARNING_RATE", "fit_discriminators"]
