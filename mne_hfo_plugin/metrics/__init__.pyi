from .agreement import detector_agreement as detector_agreement
from .matching import match_events as match_events
from .scorers import channel_scorer as channel_scorer
from .scorers import event_scorer as event_scorer
from .scores import detection_scorer as detection_scorer
from .scores import detection_scores as detection_scores
from .scores import f1_score as f1_score
