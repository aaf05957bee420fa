"""The business case: whether an option is worth its cost, who gains, and a page that says so."""

from metro_des.business.case import BusinessCase, business_case

__all__ = ["BusinessCase", "business_case"]
