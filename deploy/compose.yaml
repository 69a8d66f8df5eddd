# From this folder:
#   ./make-certs.sh tls
#   docker compose up --build --detach
#   RISKGRID_INPUTS=/path/to/inputs docker compose run --rm job
# No port is published, and the scheduler and the workers have no route out.
name: riskgrid

x-common: &common
  image: riskgrid:0.1.0
  pull_policy: never
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  networks: [cluster]

services:
  scheduler:
    <<: *common
    build: {context: .., dockerfile: deploy/Dockerfile}
    command: [dask, scheduler, --protocol, tls, --host, 0.0.0.0, --port, "8786",
              --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    volumes: ["./tls/scheduler:/run/tls:ro", /tmp]
    restart: unless-stopped
    deploy:
      resources:
        limits: {cpus: "1", memory: 4G}

  worker:
    <<: *common
    command: [dask, worker, "tls://scheduler:8786", --nworkers, "1", --nthreads, "1", --memory-limit, 1800MiB,
              --death-timeout, "120", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    volumes: ["./tls/worker:/run/tls:ro", /tmp]
    depends_on: [scheduler]
    restart: unless-stopped
    deploy:
      replicas: 2
      resources:
        limits: {cpus: "1", memory: 2G}

  job:
    <<: *common
    profiles: [job]
    command: [python, /opt/riskgrid/jobs/nightly.py, /inputs/nightly.toml, --out, /results,
              --scheduler, "tls://scheduler:8786", --deadline, 2h]
    volumes:
      - ./tls/client:/run/tls:ro
      - ${RISKGRID_INPUTS:-../configs/nightly}:/inputs:ro
      - ${RISKGRID_RESULTS:-results}:/results   # a folder of the host must be writable by user 10001
      - /tmp
    networks: [cluster, outside]
    depends_on: [scheduler, worker]
    stop_grace_period: 30s
    deploy:
      resources:
        limits: {cpus: "2", memory: 4G}

networks:
  cluster: {internal: true}
  outside: {}

volumes:
  results: {}
