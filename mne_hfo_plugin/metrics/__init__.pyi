from .matching import match_events as match_events
from .scores import detection_scores as detection_scores
from .scores import f1_score as f1_score
