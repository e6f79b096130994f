"""Each paper's tables and figures, beside those of its published method and of ours."""

from wdn_pymoo.reproduce._reproduce import PAPERS, Reproduction, reproduce

__all__ = ["Reproduction", "reproduce"]
