"""Functions that only print, write files or draw. They cannot change a case, so are skipped."""

from __future__ import annotations

from .values import Value, scalar

_PRINTING = (
    "disp display fprintf printf puts warning clc format tic toc more pause printpf who whos"
)
_WRITING = (
    "save savecase save2psse csvwrite dlmwrite xlswrite writematrix writetable writecell "
    "writestruct writelines fwrite fputs fdisp fflush fclose mkdir diary print saveas savefig "
    "exportgraphics"
)
# These give a handle, whose properties a script may set.
_DRAWING = (
    "figure axes gca gcf subplot tiledlayout nexttile plot plot3 gplot semilogx semilogy loglog "
    "scatter scatter3 bar barh stairs stem area pie histogram errorbar line fill patch quiver "
    "surf mesh imagesc heatmap text annotation title sgtitle xlabel ylabel zlabel legend colorbar "
    "xline yline"
)
_STYLING = (
    "close clf cla drawnow hold grid box axis xlim ylim zlim xticks yticks xticklabels "
    "yticklabels yyaxis colormap view set spy hist contour"
)
SKIPPED = frozenset(f"{_PRINTING} {_WRITING} {_DRAWING} {_STYLING} fopen".split())


def handle(name: str, arguments: list[Value]) -> Value | None:
    """What stands for the result of a skipped function, if that could not be data."""
    if name == "fopen":
        mode = arguments[1] if arguments[1:] else None
        return scalar(3) if isinstance(mode, str) and mode.startswith(("w", "a")) else None
    return {} if name in _DRAWING.split() else None
