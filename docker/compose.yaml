# SKETCH_ALLOW_ANONYMOUS=1 docker compose -f docker/compose.yaml up --build
name: stablesketch

services:
  stablesketch:
    build:
      context: ..
    image: stablesketch
    ports:
      - "127.0.0.1:8000:8000"
    # A request through a published port does not come from loopback, so set a token or allow anonymous use.
    environment:
      SKETCH_TOKEN: ${SKETCH_TOKEN:-}
      SKETCH_READ_TOKEN: ${SKETCH_READ_TOKEN:-}
      SKETCH_ALLOW_ANONYMOUS: ${SKETCH_ALLOW_ANONYMOUS:-}
    volumes:
      - data:/data
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    init: true
    stop_grace_period: 30s # Requests in flight get 25 s.
    restart: unless-stopped

volumes:
  data:
