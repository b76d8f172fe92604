#!/usr/bin/env bash
# Train version 3 of the queue's shipped ppo, and put the weights beside this script.
# Usage: bash agents/weights/remake.sh SCRATCH_FOLDER [line] [sides] [plane] [both]
set -euo pipefail
weights=$(cd "$(dirname "$0")" && pwd)
scratch=$1
shift

train() {
    linematch train ppo --arrivals mixed:share=0.05,plain=0.7 --patience varied \
        --wait-costs 0,3e-4,1.5e-3,8e-3 --loss-costs 0.15,1 --resume "$@"
}
first=(--rate varied:clumps=0.4 --timeouts 60,300 --ticks 0,2)
second=(--rate varied:clumps=0.3 --timeouts 60 --ticks 0,2)

for kind in ${@:-line sides plane both}; do
    run="$scratch/$kind"
    case $kind in
    line)
        name=QueueMatch-v0
        train "${first[@]}" --env QueueMatch-v0 --n 800 --steps 1.3e8 --out "$run-2"
        ;;
    sides)
        name=BipartiteQueueMatch-v0
        train "${second[@]}" --env $name --n 800 --steps 1.1e8 --out "$run-2"
        ;;
    plane)
        name=QueueMatch-v0.metric
        space=(--env QueueMatch-v0 --dims 2,3)
        train "${first[@]}" "${space[@]}" --n 400 --steps 3e7 --out "$run"
        train "${second[@]}" "${space[@]}" --n 600 --steps 4e7 --init "$run" --out "$run-2"
        ;;
    both)
        name=BipartiteQueueMatch-v0.metric
        space=(--env BipartiteQueueMatch-v0 --dims 2,3)
        train "${second[@]}" "${space[@]}" --n 1500 --steps 3e7 --init ppo:version=2 --out "$run-2"
        ;;
    *)
        echo "Unknown weights '$kind'. Choose from: line, sides, plane, both." >&2
        exit 2
        ;;
    esac
    cp "$run-2/agent.safetensors" "$weights/ppo-$name.version-3.safetensors"
done
