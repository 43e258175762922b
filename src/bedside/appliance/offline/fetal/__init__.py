"""The fetal and the maternal heart, from leads on the mother's abdomen.

It works a minute at a time, at 500 Hz, from 5 to 90 Hz.

1. The mother's beats are those of the heart that explains most of the power in an adult's QRS band.
2. Her usual beat is subtracted, and then whatever each of her complexes shares with the others.
3. FastICA unmixes the rest. The components with the best rhythm, from 50 to 300 bpm, give first guesses.
4. A matched filter over all leads finds the beats again. Each 3 s has its own filter, made from the beats
   outside it, so that noise cannot confirm itself.
5. The result is a child only if it scores more than chance, keeps its own time against the mother's cycle,
   and has a narrow QRS. That rules out her leftover QRS and her T waves.
"""

from bedside.appliance.offline.fetal._separate import FetalResult, separate_fetal

__all__ = ["FetalResult", "separate_fetal"]
