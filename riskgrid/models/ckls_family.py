"""The eight models that CKLS nests, as restrictions on dx = (alpha - a x) dt + sigma x^gamma dW."""

NESTED: dict[str, dict[str, float]] = {
    "merton": {"a": 0.0, "gamma": 0.0},
    "vasicek": {"gamma": 0.0},
    "cir": {"gamma": 0.5},
    "dothan": {"alpha": 0.0, "a": 0.0, "gamma": 1.0},
    "geometric_brownian": {"alpha": 0.0, "gamma": 1.0},
    "brennan_schwartz": {"gamma": 1.0},
    "cir_1980": {"alpha": 0.0, "a": 0.0, "gamma": 1.5},
    "cev": {"alpha": 0.0},
}
