import logging

import numpy as np
import pandas
from beacon.data import DataFetcher, MarketData, ReferenceData
from beacon.index import IndexCalculator, IndexDefinition
from beacon.index.methodology import WeightingSchemeBase
from workload import measure

logging.getLogger("beacon").setLevel(logging.ERROR)


class Given(WeightingSchemeBase):
    def __init__(self, by_day):
        super().__init__(scheme_name="Given")
        self.by_day = by_day

    def calculate_weights(self, constituents, current_date, market_data_provider, context=None):
        weights = self.by_day[current_date]
        return {asset: weights[asset.asset_id] for asset in constituents}


def prepare(days, ids, closes, rows, weights):
    days = pandas.DatetimeIndex(days).as_unit("ns")
    long = {"IDENTIFIER": np.repeat(ids, len(days)), "DATE": np.tile(days, len(ids)), "CLOSE": closes.T.ravel()}
    long["SHARES_OUTSTANDING"] = 1e6
    listings = {"IDENTIFIER": ids, "NAME": ids, "CURRENCY": "USD", "EXCHANGE": "XNYS", "DATE_FROM": "2000-01-01"}
    data = DataFetcher(
        MarketData.from_dataframe(pandas.DataFrame(long)), ReferenceData.from_dataframe(pandas.DataFrame(listings))
    )
    by_day = {days[row]: dict(zip(ids, each.tolist(), strict=True)) for row, each in zip(rows, weights, strict=True)}
    definition = IndexDefinition(
        index_id="INDEX",
        index_name="Index",
        base_date=str(days[0].date()),
        base_value=1000.0,
        currency="USD",
        eligibility_rules=[],
        weighting_scheme=Given(by_day),
        rebalancing_frequency="QUARTERLY",
        calendar="XNYS",
        universe_identifiers=ids,
    )
    return lambda: IndexCalculator(definition, data).run(end_date=str(days[-1].date())).index_levels


measure(prepare)
