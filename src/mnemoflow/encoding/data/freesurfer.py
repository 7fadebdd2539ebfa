"""FreeSurfer's label numbers for the hippocampus and for its two cortical atlases."""

HIPPOCAMPUS = {17: "left", 53: "right"}

_DESIKAN = """
unknown bankssts caudalanteriorcingulate caudalmiddlefrontal corpuscallosum cuneus entorhinal
fusiform inferiorparietal inferiortemporal isthmuscingulate lateraloccipital lateralorbitofrontal
lingual medialorbitofrontal middletemporal parahippocampal paracentral parsopercularis parsorbitalis
parstriangularis pericalcarine postcentral posteriorcingulate precentral precuneus
rostralanteriorcingulate rostralmiddlefrontal superiorfrontal superiorparietal superiortemporal
supramarginal frontalpole temporalpole transversetemporal insula
"""
_DESTRIEUX = """
unknown g_and_s_frontomargin g_and_s_occipital_inf g_and_s_paracentral g_and_s_subcentral
g_and_s_transv_frontopol g_and_s_cingul-ant g_and_s_cingul-mid-ant g_and_s_cingul-mid-post
g_cingul-post-dorsal g_cingul-post-ventral g_cuneus g_front_inf-opercular g_front_inf-orbital
g_front_inf-triangul g_front_middle g_front_sup g_ins_lg_and_s_cent_ins g_insular_short
g_occipital_middle g_occipital_sup g_oc-temp_lat-fusifor g_oc-temp_med-lingual g_oc-temp_med-parahip
g_orbital g_pariet_inf-angular g_pariet_inf-supramar g_parietal_sup g_postcentral g_precentral
g_precuneus g_rectus g_subcallosal g_temp_sup-g_t_transv g_temp_sup-lateral g_temp_sup-plan_polar
g_temp_sup-plan_tempo g_temporal_inf g_temporal_middle lat_fis-ant-horizont lat_fis-ant-vertical
lat_fis-post medial_wall pole_occipital pole_temporal s_calcarine s_central s_cingul-marginalis
s_circular_insula_ant s_circular_insula_inf s_circular_insula_sup s_collat_transv_ant
s_collat_transv_post s_front_inf s_front_middle s_front_sup s_interm_prim-jensen
s_intrapariet_and_p_trans s_oc_middle_and_lunatus s_oc_sup_and_transversal s_occipital_ant
s_oc-temp_lat s_oc-temp_med_and_lingual s_orbital_lateral s_orbital_med-olfact s_orbital-h_shaped
s_parieto_occipital s_pericallosal s_postcentral s_precentral-inf-part s_precentral-sup-part
s_suborbital s_subparietal s_temporal_inf s_temporal_sup s_temporal_transverse
"""
_FIRST_NUMBERS = (
    (1000, "left", _DESIKAN),
    (2000, "right", _DESIKAN),
    (11100, "left", _DESTRIEUX),
    (12100, "right", _DESTRIEUX),
)

CORTEX = {
    number: (name, side)
    for first, side, names in _FIRST_NUMBERS
    for number, name in enumerate(names.split(), first)
}
"""The parcel's name and hemisphere, by its number in `aparc+aseg` or `aparc.a2009s+aseg`."""
