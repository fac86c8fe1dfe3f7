import bt
import pandas
from workload import measure


def prepare(days, ids, closes, rows, weights):
    prices, targets = pandas.DataFrame(closes, days, ids), pandas.DataFrame(weights, days[rows], ids)

    def calculate():
        strategy = bt.Strategy("index", [bt.algos.WeighTarget(targets), bt.algos.Rebalance()])
        test = bt.Backtest(strategy, prices, integer_positions=False, progress_bar=False)
        test.run()
        return test.strategy.prices.iloc[1:] * 10

    return calculate


measure(prepare)
