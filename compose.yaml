# Postern over HTTPS, on PostgreSQL. See "Containers" in docs/deployment.md.
name: postern

services:
  postern:
    build: .
    restart: unless-stopped
    environment:
      POSTERN_DOMAIN: ${POSTERN_DOMAIN:?set it in .env to a name that points to this machine}
      POSTERN_ACME_DIRECTORY: ${POSTERN_ACME_DIRECTORY:-}
      POSTERN_ACME_EMAIL: ${POSTERN_ACME_EMAIL:-}
      POSTERN_DATABASE_URL: postgres://postern:${POSTGRES_PASSWORD:?set it in .env to random letters and digits}@postgres/postern
      POSTERN_SMTP_URL: ${POSTERN_SMTP_URL:-}
      POSTERN_MAIL_FROM: ${POSTERN_MAIL_FROM:-}
    ports: ["80:80", "443:443"]
    volumes: ["files:/var/lib/postern"]
    depends_on:
      postgres:
        condition: service_healthy
    # Requests get 20 s to finish, and then usage is written.
    stop_grace_period: 40s
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    sysctls:
      net.ipv4.ip_unprivileged_port_start: 80

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: postern
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, which is closed while the image sets up a new database.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=postern]
      interval: 2s
      retries: 30

volumes:
  database:
  files:
