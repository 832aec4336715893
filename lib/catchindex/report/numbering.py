"""What depends on a block's place in its document: its number, and whether its advice was given before."""

from dataclasses import replace

from catchindex.report.blocks import Appendix, Block, Figure, Paragraph, Table


class Numbering:
    """Everything is keyed by its owner, so that running a cell again changes nothing."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[type, bool], dict[object, int]] = {}
        self._given: dict[tuple[str, bool], object] = {}

    def placed(self, blocks: list[Block], owner: object, in_appendix: bool = False) -> list[Block]:
        """The appendix is numbered apart, so that a print without it has no gaps."""
        found: list[Block] = []
        for block in blocks:
            if isinstance(block, Appendix):
                inner = self.placed(block.blocks, owner, True)
                # One fold inside another would take two clicks to open.
                found += inner if in_appendix or not inner else [replace(block, blocks=inner)]
                continue
            if isinstance(block, Table | Figure):
                numbers = self._numbers.setdefault((type(block), in_appendix), {})
                key = (owner, block.name if isinstance(block, Figure) else block.caption)
                block = replace(block, number=f"{'A' * in_appendix}{numbers.setdefault(key, len(numbers) + 1)}")
            if (
                isinstance(block, Paragraph | Figure)
                and self._first_with(block.advice, owner, in_appendix) is not owner
            ):
                block = replace(block, advice="")
            found.append(block)
        return found

    def _first_with(self, text: str, owner: object, in_appendix: bool) -> object:
        """Whose section said this first. The appendix may lean on the main text, which never leans on it."""
        if (text, False) in self._given:
            return self._given[text, False]
        return self._given.setdefault((text, in_appendix), owner)
