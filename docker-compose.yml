# Needs POSTGRES_PASSWORD and VARCAST_ADMIN_KEY: see docker/env.example.
name: varcast

x-database: &database
  DATABASE_URL: postgres://varcast@postgres/varcast
  # Kept out of the URL, so that any character will do.
  PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}

x-varcast: &varcast
  build: .
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    postgres:
      condition: service_healthy

services:
  postgres:
    image: postgres:17-bookworm
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: varcast
      POSTGRES_DB: varcast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
      POSTGRES_INITDB_ARGS: --encoding=UTF8 --locale=C --data-checksums
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the image's first, temporary server answers on its socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=varcast]
      interval: 2s
      retries: 60

  api:
    <<: *varcast
    command: [serve, --no-worker]
    environment:
      <<: *database
      VARCAST_ADMIN_KEY: ${VARCAST_ADMIN_KEY:?set VARCAST_ADMIN_KEY in .env, 16 characters or more}
      VARCAST_RATE_LIMIT: ${VARCAST_RATE_LIMIT:-1000}
    ports:
      - "${VARCAST_PUBLISH:-127.0.0.1:8080}:8080"

  worker:
    <<: *varcast
    command: [worker]
    environment: *database
    # A worker has no listener to ask.
    healthcheck:
      disable: true

volumes:
  postgres:
