from wdn_pymoo.algorithms._pareto_search._algorithm import ParetoSearch

__all__ = ["ParetoSearch"]
