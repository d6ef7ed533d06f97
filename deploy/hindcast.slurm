#!/bin/bash
# sbatch hindcast.slurm STUDY [FLAG ...], from a folder that all nodes share, with Rainspread's environment active.
#SBATCH --job-name=rainspread
#SBATCH --ntasks=64
#SBATCH --mem-per-cpu=4G
#SBATCH --time=02:00:00
set -euo pipefail

scheduler=$PWD/scheduler-$SLURM_JOB_ID.json
trap 'kill $(jobs -p); rm -f "$scheduler"' EXIT

dask scheduler --scheduler-file "$scheduler" --port 0 --no-dashboard &
until [ -s "$scheduler" ]; do
    kill -0 $!  # it ends the job if the scheduler could not start
    sleep 1
done
srun --kill-on-bad-exit=0 dask worker --scheduler-file "$scheduler" --nthreads 1 --memory-limit 4GB --no-dashboard &

rainspread verify "$@" --json --scheduler "$scheduler" > "scores-$SLURM_JOB_ID.json"
