from pathlib import Path


def margin(R, S, k):
    with Path("calls.log").open("a") as log:
        print(R, S, file=log)
    if R > 230:
        raise ValueError("no convergence")
    return {"g": k * R - S}
