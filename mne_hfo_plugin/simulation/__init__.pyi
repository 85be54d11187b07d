from .cohort import simulate_cohort as simulate_cohort
from .patient import SimulatedPatient as SimulatedPatient
from .patient import simulate_patient as simulate_patient
from .recipe import Recipe as Recipe
