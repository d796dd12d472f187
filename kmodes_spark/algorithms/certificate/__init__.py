"""A proved lower bound on the optimum. Start at `proof.py`; `docs/guarantees.md` has the proofs."""
