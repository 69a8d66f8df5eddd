"""The script that cron, systemd or Kubernetes calls each night. See docs/operations.md."""

from riskgrid.cli.nightly import main

if __name__ == "__main__":
    main()
