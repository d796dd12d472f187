from dataclasses import dataclass
@dataclass(frozen=True, eq=False)
class Feature:
    costs: object
    ordered: bool
