# Build from the repository's root: docker build -f infra/deploy/Dockerfile -t flexcast .
FROM python:3.11-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/flexcast \
    && /opt/flexcast/bin/pip install --no-cache-dir -c /source/constraints.txt /source

FROM python:3.11-slim-bookworm AS plain
RUN useradd --create-home --uid 1000 flexcast && install -d -o flexcast /project
COPY --from=build /opt/flexcast /opt/flexcast
# numba cannot write its compiled kernels beside the installed code.
ENV PATH=/opt/flexcast/bin:$PATH NUMBA_CACHE_DIR=/project/.numba
USER flexcast
WORKDIR /project
VOLUME /project
EXPOSE 8050
ENTRYPOINT ["flexcast"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8050"]

# Only the process that submits the stream to Flink needs Java: docker build --target submitter
FROM plain AS submitter
USER root
RUN apt-get update \
    && apt-get install -y --no-install-recommends default-jdk-headless maven \
    && rm -rf /var/lib/apt/lists/*
USER flexcast

FROM plain
