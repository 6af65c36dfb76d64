from browser import browser, visit, visit_afresh

__all__ = ["browser", "visit", "visit_afresh"]
