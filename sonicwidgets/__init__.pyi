# Every public name, and the file that it lives in. Editors read this, and so does __init__.py.
# isort: skip_file

# The main dozen
from .datasets.loading import load as load
from .ui.explorers.explore import explore as explore
from .ui.cruise_parts import CruiseMap as CruiseMap
from .ui.cruise_parts import ProfileView as ProfileView
from .ui.cruise_parts import TimeSlider as TimeSlider
from .ui.parts import CoherenceView as CoherenceView
from .ui.parts import DepthSlider as DepthSlider
from .ui.parts import DepthTracks as DepthTracks
from .ui.parts import ReceiverModeSelector as ReceiverModeSelector
from .ui.parts import TracesView as TracesView
from .ui.state.cruise import CruiseState as CruiseState
from .ui.state.hole import HoleState as HoleState
from .io.open_waveforms import open_waveforms as open_waveforms
from .io.read_logs import read_logs as read_logs
from .io.read_underway import read_underway as read_underway
from .sonic.coherence import coherence as coherence
from .sonic.picking.velocity_log import slowness_log as slowness_log
from .sonic.seismic import two_way_time as two_way_time
from .sonic.seismic import synthetic_seismogram as synthetic_seismogram
from .workflows.reduce_cruise import reduce_cruise as reduce_cruise
from .cruise.gravity.levelling import level_cruise as level_cruise
from .workflows.export import export as export

# Named data
from .datasets.catalogue import catalogue as catalogue
from .datasets.loading import truth as truth
from .datasets.real_files import fetch as fetch
from .datasets.directories import data_directory as data_directory
from .datasets.directories import cache_directory as cache_directory

# Other files
from .io.waveforms.dlis import dlis_channels as dlis_channels
from .io.open_grid import open_grid as open_grid
from .io.edits_file import read_corrections as read_corrections
from .io.edits_file import write_corrections as write_corrections
from .io.waveforms.ldeo import write_waveforms as write_waveforms
from .io.underway.ts_files import write_shots as write_shots
from .io.underway.products import write_products as write_products

# One-line plots
from .plots.waveforms import plot_traces as plot_traces
from .plots.waveforms import plot_variable_density as plot_variable_density
from .plots.waveforms import plot_coherence as plot_coherence
from .plots.logs import plot_log as plot_log
from .plots.composite import plot_composite as plot_composite
from .plots.cruise import plot_profile as plot_profile
from .plots.cruise import plot_track as plot_track

# Traces
from .sonic.runs import at_depth as at_depth
from .sonic.geometry import with_offsets as with_offsets
from .sonic.filters import bandpass as bandpass
from .sonic.filters import spectrum as spectrum
from .sonic.images import variable_density as variable_density
from .sonic.diagnosis import receiver_qc as receiver_qc
from .sonic.diagnosis import repair_waveforms as repair_waveforms
from .sonic.dispersion import dispersion as dispersion

# Picks
from .sonic.picking.velocity_log import coherence_track as coherence_track
from .sonic.flags import PickFlag as PickFlag
from .workflows.pick_archive import pick_archive as pick_archive
from .sonic.picking.corrections import Correction as Correction
from .sonic.picking.corrections import apply_corrections as apply_corrections
from .sonic.picking.corrections import delete_interval as delete_interval
from .sonic.picking.corrections import repick_interval as repick_interval
from .sonic.elastic import elastic_properties as elastic_properties
from .sonic.passes.matching import match_passes as match_passes
from .sonic.passes.merging import align_passes as align_passes
from .sonic.passes.merging import merge_passes as merge_passes

# A model borehole
from .sonic.model.borehole import Borehole as Borehole
from .sonic.model.borehole import mode_slowness as mode_slowness
from .sonic.model.simulation import simulate as simulate

# Navigation, step by step
from .cruise.navigation.gps import clean_gps as clean_gps
from .cruise.navigation.gps import interpolate_fixes as interpolate_fixes
from .cruise.navigation.gps import merge_receivers as merge_receivers
from .cruise.navigation.gps import smooth_track as smooth_track
from .cruise.navigation.reckoning import mean_speed_and_heading as mean_speed_and_heading
from .cruise.navigation.reckoning import dead_reckon as dead_reckon
from .cruise.navigation.motion import track_velocity as track_velocity
from .cruise.navigation.motion import eotvos as eotvos
from .cruise.series import minute_means as minute_means
from .cruise.soundings import centre_beam as centre_beam

# Gravity, step by step
from .cruise.gravity.gravimeter import check_meter as check_meter
from .cruise.gravity.gravimeter import counts_to_mgal as counts_to_mgal
from .cruise.gravity.smoothing import gaussian_filter as gaussian_filter
from .cruise.gravity.anomaly import Tie as Tie
from .cruise.gravity.anomaly import pier_gravity as pier_gravity
from .cruise.gravity.anomaly import tie_corrections as tie_corrections
from .cruise.gravity.anomaly import normal_gravity as normal_gravity
from .cruise.gravity.corrections import free_air_anomaly as free_air_anomaly
from .cruise.gravity.tide import earth_tide as earth_tide
from .cruise.gravity.bouguer import bouguer_anomaly as bouguer_anomaly
from .cruise.grid_sampling import sample_grid as sample_grid
from .cruise.variables import MinuteFlag as MinuteFlag

# Lines, edits and other instruments
from .cruise.lines import survey_lines as survey_lines
from .cruise.lines import select_line as select_line
from .cruise.edits import CruiseEdit as CruiseEdit
from .cruise.edits import apply_edits as apply_edits
from .cruise.edits import suggested_edits as suggested_edits
from .io.edits_file import read_edits as read_edits
from .io.edits_file import write_edits as write_edits
from .cruise.streams import name_columns as name_columns
from .cruise.streamer import streamer_shape as streamer_shape

# Checking a cruise
from .cruise.instruments import find_gaps as find_gaps
from .cruise.crossovers import crossovers as crossovers
from .cruise.shots import fill_shots as fill_shots
from .cruise.shots import shot_status as shot_status

# Errors
from .errors import InputError as InputError
from .errors import DataWarning as DataWarning

__version__: str
