# Optsite with PostgreSQL, Redis and a proxy that gets its own TLS certificate.
# Beside this file, write a file .env that sets DOMAIN and POSTGRES_PASSWORD (letters and digits).
name: optsite

x-optsite: &optsite
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  environment:
    OPTSITE_DATABASE_URL: postgresql://optsite:${POSTGRES_PASSWORD:?}@database:5432/optsite
    OPTSITE_BROKER_URL: redis://broker:6379/0
    OPTSITE_SITE_URL: https://${DOMAIN:?}
    # Only the proxy can reach the web server, since it publishes no port.
    OPTSITE_TRUSTED_PROXY: "*"
    OPTSITE_LOG_FORMAT: json
  volumes:
    - data:/data
  depends_on:
    database: { condition: service_healthy }
    broker: { condition: service_healthy }

services:
  web:
    <<: *optsite
    command: [serve, --host, 0.0.0.0, --workers, "0"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]
      start_period: 60s

  worker:
    <<: *optsite
    command: [worker]

  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: optsite
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, optsite]
      interval: 5s

  broker:
    image: redis:7
    restart: unless-stopped
    # Jobs live in the database, so the broker has nothing to keep.
    command: [redis-server, --save, ""]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

  proxy:
    image: caddy:2
    restart: unless-stopped
    ports: ["80:80", "443:443"]
    environment:
      DOMAIN: ${DOMAIN:?}
      UPSTREAM: web:8000
    volumes:
      - ./Caddyfile:/etc/caddy/Caddyfile:ro
      - certificates:/data

volumes:
  data:
  database:
  certificates:
