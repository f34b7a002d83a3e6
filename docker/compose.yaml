# docker compose -f docker/compose.yaml up --build
name: stablesketch

services:
  stablesketch:
    build:
      context: ..
    image: stablesketch
    ports:
      - "127.0.0.1:8000:8000" # The service has no authentication, so only this machine may reach it.
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    init: true
    restart: unless-stopped
