"""Reading fitted BoTorch models. Imported late, as BoTorch changes GPyTorch's settings."""
