"""The UK config, and the figures that docs/uk-strikes.md quotes from it."""

import numpy as np
import pandas as pd

from tarma.analysis.config import make_config
from tarma.analysis.config_file import read_settings
from tarma.analysis.result import numbers
from tarma.analysis.steps import run_part
from tarma.analysis.workspace import Workspace


def open_uk(project, folder, **settings):
    config = read_settings(project / "configs" / "uk.toml")
    config["covariates"][0]["file"] = folder / "ons_retail_prices.csv"
    settings["file"] = folder / "uk_working_days_lost.csv"
    return Workspace.open(make_config(settings, config))


def test_unedited_downloads_are_read(project, tmp_path):
    months = pd.period_range("1947-06", "2022-12", freq="M")
    values = pd.Series(np.random.default_rng(1).integers(1, 999, len(months)), months)
    rows = ['"Title","Simulated"', '"CDID","BBFW"', '"Release date","21-07-2026"']
    rows += [f'"{year}","70"' for year in range(1947, 2023)]
    rows += [f'"{year} Q{quarter}","7"' for year in range(1947, 2023) for quarter in range(1, 5)]
    rows += [
        f'"{month.strftime("%Y %b").upper()}","{"" if month.year == 2021 else value}"'
        for month, value in values.items()
    ]
    for name in ("uk_working_days_lost.csv", "ons_retail_prices.csv"):
        (tmp_path / name).write_text("\n".join(rows))
    data = open_uk(project, tmp_path).data
    assert data.raw.tolist() == values["1949":"2009"].tolist()
    assert data.covariates["log price"].index.equals(data.raw.index)


def test_the_page_quotes_what_the_analysis_gives(project, shared_data):
    work = open_uk(project, shared_data)
    parts = ["unit-root tests", "threshold unit-root test", "order selection", "sLMg test"]
    parts += ["TARMA estimates", "residual correlograms"]
    value = numbers(item for part in parts for item in run_part(work, part))["value"]
    page = (project / "docs" / "uk-strikes.md").read_text(encoding="utf-8")
    for step, template in [
        ("unit_root", "ADF-GLS {days lost (thousands)_adf_gls:.2f}"),
        ("threshold_unit_root", "Statistic {statistic:.2f}, bootstrap p = {p_value:.2f}"),
        ("order", "ARMA({ar:.0f},{ma:.0f}) |"),
        ("slmg_theory", "sLMg {statistic:.2f}, p = {p_value:.2f}"),
        ("slmg_published", "sLMg {statistic:.2f}, p = {p_value:.2f}"),
        ("slmg_robust", "sLMg {statistic:.2f}, bootstrap p = {p_value:.2f}"),
        ("tarma", "Threshold {threshold:.2f}"),
        ("tarma_garch", "Ljung-Box {ljung_box_df24:.1f} (24 df)"),
    ]:
        assert template.format_map(value[step]) in page.replace("\N{MINUS SIGN}", "-")
