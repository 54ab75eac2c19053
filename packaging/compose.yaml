# From the top of the checkout: EBB_REQUIREPASS=change-me docker compose -f packaging/compose.yaml up
services:
  ebb:
    build:
      context: ..
      dockerfile: packaging/Dockerfile
    command: --maxmemory 85% --maxmemory-policy adaptive
    environment:
      EBB_REQUIREPASS: ${EBB_REQUIREPASS:?set a password}
    # maxmemory is a share of this.
    mem_limit: 1g
    ports:
      - 127.0.0.1:6379:6379
    volumes:
      - data:/data
    read_only: true
    cap_drop: [ALL]
    # The final snapshot takes as long as the data needs.
    stop_grace_period: 5m
    restart: unless-stopped

volumes:
  data:
