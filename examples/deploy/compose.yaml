# Three servers behind nginx, on one PostgreSQL. README.md makes the secrets.
name: scrubjay

services:
  postgres:
    image: pgvector/pgvector:pg17
    command: [postgres, -c, shared_buffers=1GB, -c, maintenance_work_mem=1GB, -c, max_connections=200]
    environment:
      POSTGRES_PASSWORD_FILE: /run/secrets/superuser-password
    secrets: [superuser-password, database-password]
    # A parallel index build keeps its graph in shared memory, up to maintenance_work_mem.
    shm_size: 1536mb
    volumes:
      - database:/var/lib/postgresql/data
      - ./database.sql:/docker-entrypoint-initdb.d/database.sql:ro
    healthcheck:
      # By TCP, since the image's first run answers on its socket before the database is made.
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 2s
      retries: 30
    restart: unless-stopped

  scrubjay:
    build:
      context: ../..
      dockerfile: examples/deploy/Dockerfile
    environment:
      SCRUBJAY_SECRETS_PATH: /run/secrets
      SCRUBJAY_PUBLIC_URL: http://localhost:8080
      SCRUBJAY_TRUSTED_PROXY: 172.30.80.0/24
    secrets: [database-url, root-key, api-key-pepper]
    deploy:
      replicas: 3
    depends_on:
      postgres: {condition: service_healthy}
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # The calls in flight get 25 s.
    stop_grace_period: 30s
    restart: unless-stopped

  nginx:
    image: nginxinc/nginx-unprivileged:stable
    volumes:
      - ./nginx.conf:/etc/nginx/conf.d/default.conf:ro
    ports: ["127.0.0.1:8080:8080"]
    depends_on:
      scrubjay: {condition: service_healthy, restart: true}
    restart: unless-stopped

networks:
  default:
    ipam:
      config: [{subnet: 172.30.80.0/24}]

volumes:
  database:

secrets:
  superuser-password: {file: secrets/superuser-password}
  database-password: {file: secrets/database-password}
  database-url: {file: secrets/database-url}
  root-key: {file: secrets/root-key}
  api-key-pepper: {file: secrets/api-key-pepper}
