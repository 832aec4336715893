"""What the words in a column's name suggest. The structure of the data has the last word."""

import re
import unicodedata

YEAR = r"year|yr|yyyy|ano|annee|jahr|aar"
DATE = r"\w*date|datetime|timestamp|fecha|datum|dato"
CALENDAR = rf"{YEAR}|{DATE}|month|day|doy|julian|week|\w*time|hour"
# The earlier, the better the sign.
SPECIES = [
    r"(common|english) ?name|comname",
    r"sci\w* ?name|latin",
    r"species|taxa|taxon|\w*spp|sp|spec|speccode|aphia|especie|espece",
]
NOT_SPECIES = r"pref\w*|target\w*|sought|french|richness|rec|type|group|number of|count|n|total|weight"

SET = r"set|sets|haul\w*|tow|shot|drag|lance|collection|interview|deployment"
SAMPLE = rf"{SET}|sample|reference|event"
TRIP = r"trip|cruise|voyage"
PLACE = r"station|stn|st|site|location"
IDENTIFIER = rf"{SAMPLE}|{TRIP}|id|identifier|\w*key|rep|replicate"
PART = r"^(skate|panel|angler|basket|trap|pot|net|string|mesh|hook)( (id|no|num|number))?$|^mesh size"

NUMBER = (
    r"count|pieces|caught|abundance|\w*catch\w*|number|numbers|num|no|n|total|quantity|qty|individuals|cnt\w*|expnum\w*"
)
SHARE = r"kept|retained|released?|discard\w*|harvest\w*|landed|plus|males?|females?"
WEIGHT = r"\w*weight|\w*wt|wgt|biomass|kg|lbs?|pounds|tonnes"
RATE = r"\w*cpue|wpue|npue|density|per"
TOTAL = r"total|tot|raised|expanded|exp\w*catch\w*"
SUBSAMPLE = r"meas\w*|sampled|sample|sub|subsample\w*|aged|tagged"
# Words that leave no doubt that animals are counted, and those that may go with "number" or "total" in such a name.
CAUGHT = r"count|pieces|caught|abundance|catch\w*|\w*cpue|wpue|npue|individuals|biomass"
ANIMALS = r"\w*fish|\w*sharks?|rays?|cod|haddock|hake|halibut|herring|drum|tuna|crabs?|lobsters?|shrimps?"
FILLER = r"of|in|all|animals"
LOGARITHM = r"log|ln"
MAY_RAISE = r"factor|fraction|multiplier|raising"
RAISING = r"(sub|subsampling|raising|expansion) ?factor"
SIZE = r"\w*length|lngt|len|fl|tl|sl|pcl|stl|size|width|girth|age|sex|stage|maturity|disposition|fate|condition"
OF_ANIMALS = rf"{SIZE}|animal|fish|tag|specimen|clip|cat|category|present|presence|positive|occurrence|success"

WHOLE_EFFORT = r"effort|\w*swept\w*|volume|area (towed|fished|sampled)|hook hours|angler hours"
GEAR_EFFORT = r"\w*hooks\w*|hook count|anglers|people|fishers|traps|pots|nets|skates|net length"
TIME_EFFORT = r"soak\w*|\w*duration|\w*dur|hours|hrs|minutes|mins|(tow|fishing|trawl) (time|min)|(time|min) fish\w*"
DISTANCE = r"^distance( (m|km|nmi?))?$|(tow|haul|towed) (distance|length)|distance (towed|fished)"
# Words that an effort may have, as may much else.
VAGUE_EFFORT = r"sample size|time|min|distance|length"
IDLE_GEAR = r"lost|missing|broken|bent|empty|damaged|baited|occupied"
NOT_EFFORT = r"size|spacing|type|per|code|id|units?|lat\w*|lon\w*|start|end|catch|sun\w*"

POSITION = r"lat|latitude|lon|long|longitude|lng|^[xy]$|easting|northing"
# Those that may have a curve, most telling first.
CURVED = [r"\w*depth|dpth", r"\w*temp|temperature|sst", r"\w*salin\w*|sal"]
SURROUNDINGS = "|".join([*CURVED, r"do|oxygen|turbidity|secchi"])
AREAS = [r"stratum|strata", r"area|subarea|zone|region|bay|estuary|division"]
SEASONS = r"season|quarter|month"
METHODS = r"gear|vessel|ship|boat|bait|tide|habitat|bottom|substrate|shore|daynight|day night"
CONDITIONS = r"wind\w*|cloud\w*|wave|swell|beaufort|sea state|moon|weather|current|speed|ph|cover|random"
VALIDITY = r"valid|validity|haul val|usable|usability|useable|performance|effective|ineffective"
REMARKS = r"comments?|notes?|remarks?|flags?|record|row|code"

NO_ANIMAL = r"^no|none|not|nil|nothing|empty|^bait(ed)?( only| skin| hooks?)?$|(bent|broken|missing) hooks?"


def words(name: str) -> str:
    """A name in lower case without accents or digits, and with a space between its words."""
    plain = "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", plain)
    return " ".join(re.findall(r"[^\W\d_]+", spaced)).lower()


def says(text: str, *patterns: str) -> bool:
    """Whether the result of `words` has any of these as whole words."""
    return any(re.search(rf"\b(?:{pattern})\b", text) for pattern in patterns)
