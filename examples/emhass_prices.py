"""Print an asset's prices as the runtime parameters of an EMHASS plan.

    FLEXCAST_TOKEN=... python emhass_prices.py https://FEED/v1/assets/ASSET/prices

It needs nothing but Python. EMHASS takes a forecast as a mapping from times to values, and fits it
to its own time step.
"""

import json
import os
import sys
from urllib.request import Request, urlopen

request = Request(sys.argv[1], headers={"Authorization": f"Bearer {os.environ['FLEXCAST_TOKEN']}"})
with urlopen(request, timeout=30) as reply:
    rates = json.load(reply)
if not rates:
    sys.exit("The feed has no prices for this asset yet.")
print(json.dumps({"load_cost_forecast": {rate["start"]: rate["value"] for rate in rates}}))
