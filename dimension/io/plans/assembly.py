# TEMPORARY ALIAS
from dimension.io.plans.reading import apply_overrides as apply_overrides

overridden = apply_overrides
