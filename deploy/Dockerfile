# From the project's root: docker build --file deploy/Dockerfile --tag optsite .
FROM python:3.11-slim-bookworm

COPY pyproject.toml requirements.lock README.md LICENSE /source/
COPY solvers /source/solvers
COPY optsite /source/optsite
COPY frontend /source/frontend
RUN pip install --no-cache-dir --constraint /source/requirements.lock '/source[postgres,redis,s3]' \
    && rm -r /source \
    && useradd --system --no-create-home --home-dir /data optsite \
    && install --directory --owner optsite --mode 700 /data

USER optsite
# The installed code is read-only, so compiled kernels are kept beside the data.
ENV OPTSITE_DATA_DIR=/data NUMBA_CACHE_DIR=/data/cache/numba
VOLUME /data
EXPOSE 8000
ENTRYPOINT ["optsite"]
CMD ["serve", "--host", "0.0.0.0"]
