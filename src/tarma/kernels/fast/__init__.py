"""The fast path for plain ARMA-GARCH models: several series at once, one in each SIMD lane."""
