# PostgreSQL and two replicas, for a TLS proxy on this machine. See docs/operations.md.
x-replica: &replica
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  env_file: .env
  environment:
    LIBRARY_DATA_DIR: /data
    LIBRARY_DATABASE_URL: postgresql://library@postgres/library
    # Apart from the URL, so that it may hold any character.
    PGPASSWORD: &password ${POSTGRES_PASSWORD:?put a long random one in .env}
  volumes:
    - files:/data
  depends_on:
    postgres:
      condition: service_healthy

services:
  library-1:
    <<: *replica
    ports:
      - 127.0.0.1:8001:8000

  library-2:
    <<: *replica
    ports:
      - 127.0.0.1:8002:8000

  postgres:
    image: postgres:18
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: library
      POSTGRES_PASSWORD: *password
    volumes:
      - database:/var/lib/postgresql
    healthcheck:
      # Over TCP, because the server that sets up a new volume listens only on a socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=library]
      interval: 5s
      retries: 24

volumes:
  database:
  files:
