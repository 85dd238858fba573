"""Ruin under a heavy tail, before and after a per-risk XL, and how far a wrong law could move it."""

import evt

gross = evt.CramerLundberg(rate=1, severity=evt.Lomax(shape=2, scale=1), premium_rate=1.3)
net = gross.net(priority=10, reinsurer_loading=0.5)

for name, process in (("gross", gross), ("net", net)):
    ever, soon = process.ruin_probability(capital=50), process.ruin_probability(capital=50, horizon=100)
    print(f"{name}: ever {ever.lower:.5f} to {ever.upper:.5f}, by time 100 {soon.value:.5f}")
    print(f"  capital for ultimate ruin of 1%: {process.required_capital(0.01):.1f}")

lighter = evt.CramerLundberg(rate=1, severity=evt.Lomax(shape=2.02, scale=1.02), premium_rate=1.3)
print(f"A shape of 2.02 in place of 2 moves ruin by at most {evt.stability.ruin_bound(gross, lighter):.3f}")
