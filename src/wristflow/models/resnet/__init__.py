"""The pre-activation ResNet of ActiNet, at any width."""
