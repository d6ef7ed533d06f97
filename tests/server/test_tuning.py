"""The short cuts through Bokeh give what Bokeh itself gives."""

from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.document.models import DocumentModelManager
from bokeh.model import util

from rainspread_dashboard.server import model_defaults, model_walk
from rainspread_dashboard.server.rehearsal import Rehearsal
from rainspread_dashboard.state.catalogue import Catalogue

REPLACED = (
    (util, "visit_immediate_value_references"),
    (DocumentModelManager, "invalidate"),
    (DocumentModelManager, "_pop_freeze"),
    (PropertyDescriptor, "_get_default"),
    (PropertyDescriptor, "has_unstable_default"),
    (HasProps, "themed_values"),
    (HasProps, "_overridden_defaults"),
)


def test_a_tuned_page_holds_the_same_models_and_values(study_file, monkeypatch):
    def values(models):
        return {model.id: repr(model.properties_with_values(include_undefined=True)) for model in models}

    with monkeypatch.context() as patch:
        for owner, name in REPLACED:
            patch.setattr(owner, name, vars(owner)[name])  # so that it is put back
        model_walk.install()
        model_defaults.install()
        visit = Rehearsal(Catalogue([str(study_file)]), {"members": "4"})
        for change in ({}, {"view.members": True}, {"view.layer": "spread"}):
            visit.visitor.change(change)
            assert visit.settle(300)
        tuned = values(visit.document.models)
    assert tuned == values({model for root in visit.document.roots for model in root.references()})
    assert len(tuned) > 200
