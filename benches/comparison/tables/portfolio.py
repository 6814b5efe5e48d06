"""portfolio:PICKS:STOCKS:SEED is the best portfolio under limits on each sector and on small companies."""

from collections.abc import Iterable
from pathlib import Path
from random import Random
from typing import NamedTuple

from comparison.problem import Result, require, write_csv, write_model
from comparison.tables.smtlib import apply, member, script

SECTORS: int = 6


class Stock(NamedTuple):
    id: int
    small: int
    sector: int


class Portfolio:
    maximises: bool = True

    def __init__(self, picks: int, stocks: int, seed: int) -> None:
        random = Random(seed)
        self.shares = [5 * (picks - pick) for pick in range(picks)]
        ids = random.sample(range(1, 10 * stocks), stocks)
        self.stocks = {key: Stock(key, random.randrange(2), random.randrange(SECTORS)) for key in ids}
        self.quotes = {key: int(random.gauss(10000, 1500)) for key in ids}
        self.dividends = {key: random.randrange(900) for key in ids}

    def write(self, folder: Path) -> Path:
        write_csv(folder / "stocks.csv", Stock._fields, self.stocks.values())
        write_csv(folder / "quotes.csv", ["id", "amount"], self.quotes.items())
        write_csv(folder / "dividends.csv", ["id", "amount"], self.dividends.items())
        picks = "; ".join(f"pick{{{shares}; ?; ?; ?; ?; ?}}" for shares in self.shares)
        return write_model(
            folder,
            f"""\
entity stock {{ id: int; small: bounded 0 to 1; sector: int }};
entity payment {{ id: int; amount: int }};
entity pick {{ shares: int; id: int; small: bounded 0 to 1; sector: int; price: int; dividend: int }};
var stocks = load stock "stocks.csv";
var quotes = load payment "quotes.csv";
var dividends = load payment "dividends.csv";
var picks = [{picks}];
var capital = sum p in picks: p.shares;

forall p in picks:
  (p.id, p.small, p.sector) in stocks and (p.id, p.price) in quotes and (p.id, p.dividend) in dividends;
distinct([p.id for p in picks]);
forall s in 0 to {SECTORS - 1}: 3 * (sum p in picks: if p.sector = s then p.shares else 0) <= capital;
4 * (sum p in picks: p.shares * p.small) <= capital;
max sum p in picks: p.shares * (p.price + p.dividend);
""",
        )

    def verify(self, result: Result) -> int:
        ids = [int(result["values"][f"picks[{pick}].id"]) for pick in range(len(self.shares))]
        require(all(key in self.stocks for key in ids), "membership")
        require(len(set(ids)) == len(ids), "distinctness")
        held = {self.stocks[key]: shares for key, shares in zip(ids, self.shares, strict=True)}
        capital = sum(self.shares)
        for sector in range(SECTORS):
            require(3 * sum(shares for stock, shares in held.items() if stock.sector == sector) <= capital, "sector")
        require(4 * sum(shares * stock.small for stock, shares in held.items()) <= capital, "small company")
        return sum(shares * (self.quotes[stock.id] + self.dividends[stock.id]) for stock, shares in held.items())

    def smtlib(self) -> str:
        """Pick `i` has the id `xi`, is small if `ci` is 1, and has the sector `si`, price `pi` and dividend `di`."""

        def at_most_one_in(parts: int, terms: Iterable[str]) -> str:
            return f"(<= (* {parts} {apply('+', terms)}) {sum(self.shares)})"

        picks = range(len(self.shares))
        assertions = [apply("distinct", (f"x{i}" for i in picks))]
        for i in picks:
            assertions.append(member([f"x{i}", f"c{i}", f"s{i}"], self.stocks.values()))
            assertions.append(member([f"x{i}", f"p{i}"], self.quotes.items()))
            assertions.append(member([f"x{i}", f"d{i}"], self.dividends.items()))
        for sector in range(SECTORS):
            assertions.append(at_most_one_in(3, (f"(ite (= s{i} {sector}) {self.shares[i]} 0)" for i in picks)))
        assertions.append(at_most_one_in(4, (f"(* {self.shares[i]} c{i})" for i in picks)))
        value = apply("+", (f"(* {self.shares[i]} (+ p{i} d{i}))" for i in picks))
        return script((f"{column}{i}" for column in "xcspd" for i in picks), assertions, f"(maximize {value})")
