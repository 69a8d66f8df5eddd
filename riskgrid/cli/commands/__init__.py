"""Each module here has a Typer ``app`` whose commands join riskgrid's. They import the API only when called."""
