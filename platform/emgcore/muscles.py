"""Muscle names, their abbreviations, and whether each lies above or below the elbow or knee."""

from emgcore.vocabulary import plain, synonyms

_PROXIMAL = {
    "deltoid": "del, delt, deltoideus",
    "biceps brachii": "bb, bic, biceps, brachial biceps, biceps brachii long head, biceps brachii short head",
    "triceps brachii": "tb, tri, triceps",
    "brachialis": "brach",
    "supraspinatus": "ssp",
    "infraspinatus": "isp",
    "trapezius": "trap, upper trapezius",
    "rhomboid": "rhomboids, rhomboid major",
    "serratus anterior": "serr ant",
    "pectoralis major": "pec major, pectoralis",
    "latissimus dorsi": "lat dorsi",
    "sternocleidomastoid": "scm",
    "cervical paraspinal": "cervical paraspinals, cpsp",
    "thoracic paraspinal": "thoracic paraspinals, tpsp",
    "lumbar paraspinal": "lumbar paraspinals, lpsp",
    "rectus abdominis": "rect abd",
    "iliopsoas": "ilio, psoas, iliacus",
    "gluteus maximus": "gmax, glut max",
    "gluteus medius": "gmed, glut med",
    "tensor fasciae latae": "tfl, tensor fascia lata",
    "quadriceps": "quad, quads, quadriceps femoris",
    "vastus lateralis": "vl, vast lat",
    "vastus medialis": "vm, vast med",
    "rectus femoris": "rf, rect fem",
    "adductor longus": "add longus",
    "adductor magnus": "add magnus",
    "biceps femoris": "bf, bflh, bfsh, biceps femoris long head, biceps femoris short head",
    "semitendinosus": "semitend",
    "semimembranosus": "semimem",
}
_DISTAL = {
    "brachioradialis": "br",
    "pronator teres": "pron teres",
    "pronator quadratus": "pq",
    "flexor carpi radialis": "fcr",
    "flexor carpi ulnaris": "fcu",
    "flexor digitorum superficialis": "fds",
    "flexor digitorum profundus": "fdp",
    "flexor pollicis longus": "fpl",
    "extensor carpi radialis": "ecr, ecrl, extensor carpi radialis longus",
    "extensor carpi ulnaris": "ecu",
    "extensor digitorum communis": "edc, extensor digitorum",
    "extensor indicis": "ei, eip, extensor indicis proprius",
    "first dorsal interosseous": "fdi, fdio, 1st dorsal interosseous, first dorsal interosseus",
    "abductor pollicis brevis": "apb",
    "opponens pollicis": "opp poll",
    "abductor digiti minimi": "adm, adq, abductor digiti quinti",
    "tibialis anterior": "ta, tib ant, anterior tibialis",
    "tibialis posterior": "tp, tib post, posterior tibialis",
    "peroneus longus": "per longus, fibularis longus",
    "gastrocnemius": "gc, gcm, gastroc",
    "gastrocnemius medialis": "mg, medial gastrocnemius, gastrocnemius medial head, med gastroc",
    "gastrocnemius lateralis": "lg, lateral gastrocnemius, gastrocnemius lateral head, lat gastroc",
    "soleus": "sol",
    "extensor hallucis longus": "ehl",
    "extensor digitorum longus": "edl",
    "extensor digitorum brevis": "edb",
    "flexor digitorum longus": "fdl",
    "abductor hallucis": "ah, ahb",
}
_NAMES = synonyms(_PROXIMAL | _DISTAL)

KNOWN_MUSCLES = tuple(sorted(_PROXIMAL | _DISTAL))


def muscle_name(text: str) -> str:
    """The full name of a known muscle. An unknown one is kept as written, in lower case."""
    words = plain(text)
    return _NAMES.get(words.removeprefix("m ").removesuffix(" muscle"), " ".join(text.lower().split()))


def muscle_location(name: str) -> str:
    """ "proximal", "distal", or "" for a muscle that is not on the list."""
    return "proximal" if name in _PROXIMAL else "distal" if name in _DISTAL else ""
