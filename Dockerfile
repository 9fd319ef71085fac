FROM python:3.11-slim

RUN useradd --create-home --uid 10001 rutloc
WORKDIR /opt/rutloc
COPY pins.txt pyproject.toml README.md LICENSE ./
COPY rutloc rutloc
COPY rutloc_core rutloc_core
COPY scheduler scheduler
COPY worker worker
RUN pip install --no-cache-dir --constraint pins.txt .

USER rutloc
WORKDIR /home/rutloc
ENV NUMBA_CACHE_DIR=/home/rutloc/kernels PYTHONUNBUFFERED=1
# The kernels are compiled for the building machine's processor. Any other compiles its own once.
RUN ["python", "-c", "from rutloc_worker import kernels; kernels.load(); kernels.load_the_rest()"]

CMD ["rutloc", "worker"]
